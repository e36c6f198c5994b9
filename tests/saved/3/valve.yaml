format_version: 3
components:
  valve: {states: {sticks: 0.25, moves: rest}, occurs: sticks}
trees:
  inlet:
    root:
      ask: valve
      branches:
        sticks:
          ask: bund
          branches:
            fails: {sequence: S1, end_state: flood}
            holds: {probability: 0.2, sequence: S2, end_state: spill}
        moves: {sequence: S3, end_state: N/A}
