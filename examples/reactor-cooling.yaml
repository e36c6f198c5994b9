# A chemical reactor loses its cooling. The emergency cooler and the quench both need the
# switchboard, so multiplying their failure probabilities would understate the risk.
# The numbers are made up.
format_version: 3
name: reactor-cooling
label: Loss of cooling in a batch reactor
mission_time: 24

parameters:
  pump_start: {value: "lognormal(3e-3, 5)", label: A pump fails to start}
  pump_rate: {value: "lognormal(1e-4, 3)", unit: hours-1, label: A running pump fails}

basic_events:
  GRID: {probability: "lognormal(2e-2, 3)", label: Outside power is lost}
  DIESEL: {probability: "lognormal(4e-2, 3)", label: The diesel fails}
  BUSBAR: {rate: 2e-6, label: The busbar shorts}
  PUMP-A-START: {probability: pump_start, label: Pump A fails to start}
  PUMP-B-START: {probability: pump_start, label: Pump B fails to start}
  PUMP-A-RUN: {rate: pump_rate, label: Pump A stops}
  PUMP-B-RUN: {rate: pump_rate, label: Pump B stops}
  SENSOR-1: 1e-2
  SENSOR-2: 1e-2
  SENSOR-3: 1e-2
  QUENCH-VALVE: {probability: "lognormal(5e-3, 3)", label: The quench valve stays shut}

gates:
  POWER: {formula: BUSBAR or (GRID and DIESEL), label: The switchboard is dead}
  PUMP-A: PUMP-A-START or PUMP-A-RUN
  PUMP-B: PUMP-B-START or PUMP-B-RUN
  COOLER: POWER or (PUMP-A and PUMP-B)
  QUENCH: POWER or QUENCH-VALVE or at least 2 of (SENSOR-1, SENSOR-2, SENSOR-3)

initiators:
  cooling-lost: {tree: cooling, frequency: 0.2, label: Normal cooling is lost}   # per year

trees:
  cooling:
    columns: {cooler: Emergency cooler, quench: Quench}
    root:
      ask: cooler
      fails: COOLER
      branches:
        works: {sequence: cooled, end_state: safe}
        fails:
          ask: quench
          fails: QUENCH
          branches:
            works: {sequence: quenched, end_state: batch-lost}
            fails: {sequence: runaway, transfer: relief}
    partitions:
      release: {end_states: [vented, burst]}

  relief:
    columns: {disc: Rupture disc}
    root:
      ask: disc
      branches:
        opens: {probability: rest, sequence: relieved, end_state: vented}
        sticks: {probability: 1e-3, sequence: ruptured, end_state: burst}
