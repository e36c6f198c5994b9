# The level in a storage tank rises. An alarm calls the operator, and a trip stands behind both.
# The numbers are made up.
format_version: 3
name: tank
label: Overfilling a storage tank

initiators:
  high-level: {tree: overfill, frequency: 2, label: The level is too high}   # per year

trees:
  overfill:
    columns: {alarm: Level alarm, operator: Operator, trip: Inlet trip}
    root:
      ask: alarm
      branches:
        sounds:
          probability: 0.9
          ask: operator
          branches:
            acts: {probability: 0.8, sequence: stopped, end_state: safe}
            fails: &trip
              probability: rest
              ask: trip
              branches:
                closes: {probability: 0.95, sequence: tripped, end_state: safe}
                sticks: {probability: 0.05, sequence: overflow, end_state: spill}
        silent: *trip
