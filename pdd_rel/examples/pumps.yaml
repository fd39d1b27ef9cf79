# A pumping station with dependent failures: a common cause, a shock, imperfect coverage and uncertain rates.
name: Pumping station
time_unit: h
components:
  pump_a: {rate: 2e-4}
  pump_b: {rate: 2e-4}
  pump_c: {rate: 2e-4}
  controller_1: {rate: 5e-5, coverage: 0.98}
  controller_2: {rate: 5e-5, coverage: 0.98}
  flood: {rate: 2e-6, takes_out: [pump_a, controller_1]}
common_causes:
  pumps: {members: [pump_a, pump_b, pump_c], mgl: [0.08, 0.3]}
gates:
  no_control: controller_1 & controller_2
phases:
  - {name: dry season, duration: 500, fails: pump_a & pump_b & pump_c | no_control}
  - {name: wet season, duration: 200, stress: {flood: 20}, fails: "atleast(2, pump_a, pump_b, pump_c) | no_control"}
uncertainty:
  pumps.rate: {error_factor: 3, mean: 2e-4}
  flood.rate: {error_factor: 10, mean: 2e-6}
