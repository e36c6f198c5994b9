# A reactor must get water after a trip. Two like pumps can fail from a common cause, and house
# events switch on two design options. The numbers are made up.
format_version: 3
name: reactor-options
label: Feedwater after a reactor trip

parameters:
  pump: {value: "lognormal(2e-2, 3)", label: A motor pump fails}
  beta: {value: "uniform(0.05, 0.15)", label: The share of common causes}

common_cause:
  motors: {members: [PUMP-A, PUMP-B, PUMP-C], probability: pump, model: beta-factor, factors: beta}

basic_events:
  TURBINE: {probability: "lognormal(5e-2, 2)", label: The turbine pump fails}
  TANK: {probability: 1e-5, label: The tank is empty}
  CREW: {probability: "lognormal(2e-2, 5)", label: The crew fails to feed and bleed}

house_events:
  THIRD: {value: false, label: A third motor pump is fitted}
  DIVERSE: {value: false, label: A turbine pump is fitted}

gates:
  NO-FEED: TANK or (PUMP-A and PUMP-B and (PUMP-C or not THIRD) and (TURBINE or not DIVERSE))

initiators:
  trip: {tree: cooling, frequency: 0.5}   # per year

trees:
  cooling:
    root:
      ask: feedwater
      fails: NO-FEED
      branches:
        works: {sequence: fed, end_state: safe}
        fails:
          ask: bleed
          fails: CREW
          branches:
            works: {sequence: bled, end_state: safe}
            fails: {sequence: dry, end_state: damage}
