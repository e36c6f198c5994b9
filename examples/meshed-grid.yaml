# A town's grid, with invented numbers: two substations, a ring through the town, and a spur.
format_version: 3
name: meshed-grid
label: Two substations, a ring and a spur
mission_time: 1
time_unit: years

grid:
  nodes:   # the load is in MW
    north: {source: true, rate: 0.02, repair_time: 12h, label: North substation}
    south: {source: true, rate: 0.02, repair_time: 12h, label: South substation}
    centre: {customers: 1800, load: 4.2}
    harbour: {customers: 300, load: 2.5}
    hospital: {customers: 50, load: 1.1}
    mill: {customers: 450, load: 1.6}
    hill: {customers: 900, load: 1.4}
    farms: {customers: 500, load: 0.7}

  lines:   # failures per year
    L1: {between: [north, centre], rate: 0.15, repair_time: 6h}
    L2: {between: [centre, harbour], rate: 0.10, repair_time: 6h}
    L3: {between: [harbour, south], rate: 0.20, repair_time: 6h}
    L4: {between: [south, mill], rate: 0.25, repair_time: 6h}
    L5: {between: [mill, hospital], rate: 0.10, repair_time: 6h}
    L6: {between: [hospital, centre], rate: 0.05, repair_time: 6h}
    L7: {between: [mill, hill], rate: 0.30, repair_time: 8h}
    L8: {between: [hill, farms], rate: 0.45, repair_time: 8h}
