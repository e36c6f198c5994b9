# The power grid of Abdelghany, Ahmad and Tahar, "A Formally Verified HOL4 Algebra for Event
# Trees" (2020): three main and two lateral lines supply the loads A, B and C.
format_version: 3
name: power-grid
label: Five lines that supply three loads
mission_time: 1
time_unit: years

components:   # failures per year
  M1: {rate: 3, label: Main line 1}
  M2: {rate: 2, label: Main line 2}
  M3: {rate: 1, label: Main line 3}
  L1: {rate: 4, label: Lateral line 1}
  L2: {rate: 5, label: Lateral line 2}

trees:
  grid:
    generate: [M1, M2, M3, L1, L2]   # 32 paths

    reduce:                          # to 14
      - {when: M1 down and M2 down, paths: 31-24}
      - {when: M1 up and M2 up, irrelevant: M3}
      - {when: M1 down and M2 up and M3 down, irrelevant: L1}
      - {when: M1 up and M2 down and M3 down, irrelevant: L2}
      - {when: L1 up, irrelevant: L2}

    partitions:
      A: {paths: [11, 12, 13], customers: 250, label: Load A is lost}
      B: {paths: [6, 7, 13], customers: 100, label: Load B is lost}
      C: {paths: [2, 5, 7, 10, 12, 13], customers: 50, label: Load C is lost}
