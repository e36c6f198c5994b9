format_version: 3

initiators:
  year: {tree: dam, frequency: 1, label: The highest water of a year}

trees:
  dam:
    columns: [Flood, Erosion starts, Intervention, Gates]
    root:
      ask: Flood
      branches:
        below spillway:
          probability: 0.99
          ask: Erosion starts
          branches:
            no: {probability: rest, sequence: D1, end_state: no breach}
            yes:
              probability: pert(1e-5, 5e-5, 0.0003)
              ask: Intervention
              branches:
                works: {probability: 0.8, sequence: D2, end_state: no breach}
                fails: {probability: 0.2, sequence: D3, end_state: sunny-day breach}
        spillway flows:
          probability: 0.009
          ask: Erosion starts
          branches:
            no: {probability: rest, sequence: D4, end_state: no breach}
            yes:
              probability: pert(0.001, 0.004, 0.02)
              ask: Intervention
              branches:
                works: {probability: 0.5, sequence: D5, end_state: no breach}
                fails: {probability: 0.5, sequence: D6, end_state: erosion in flood}
        near the crest:
          probability: 0.00099
          ask: Gates
          branches:
            open: {probability: rest, sequence: D7, end_state: no breach}
            fail to open:
              probability: triangular(0.005, 0.02, 0.08)
              sequence: D8
              end_state: overtopping
        above the crest: {probability: 1e-5, sequence: D9, end_state: overtopping}

end_states:
  no breach: harmless
  sunny-day breach: {Life loss: 'pert(10, 35, 90)'}
  erosion in flood: {Life loss: 'pert(2, 8, 26)'}
  overtopping: {Life loss: 'pert(0.5, 2, 9.5)'}

limits:
  Life loss: 0.001

criteria:
  Life loss: 0.001 / N

negligible:
  Life loss: [1e-5, 1e-5 / N]
