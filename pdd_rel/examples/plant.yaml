# A mission over an existing Open-PSA plant model: each phase names one of its gates and sets its house events.
name: Plant shutdown
description: Phases over the gates and house events of an included Open-PSA model.
time_unit: hours
include: [plant_fault_trees.xml]
phases:
  - {name: full power, duration: 100, fails: no_full_cooling}
  - {name: cool down, duration: 24, fails: no_cooling}
  - {name: train B isolated, duration: 48, fails: no_cooling, house_events: {train_b_isolated: true}}
  - {name: switchyard work, duration: 8, fails: no_cooling, house_events: {grid_disconnected: true}}
