format_version: 3

basic_events:
  delivery: {frequency: 50, label: A tanker delivers}
  leak: {frequency: 0.02, label: The wall leaks}
  switch: {probability: 0.004, label: The level switch is stuck}
  power: {probability: 0.001, label: The site has no power}
  motor: {probability: 0.03, label: The pump's motor fails}

gates:
  OVERFILL: {formula: delivery and (switch or power), label: The tank is overfilled}
  SPILL: {formula: OVERFILL or leak, label: Oil is spilt}

initiators:
  spill: {tree: yard, frequency_of: SPILL, scale: 1.8532246108228314}

trees:
  yard:
    root:
      ask: sump
      fails: power or motor
      branches:
        works: pumped
        fails:
          ask: drain
          branches:
            closed: {probability: 0.8, sequence: held}
            open: {probability: 0.2, sequence: river}
