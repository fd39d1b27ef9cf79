# A survey flight: fault trees, a network, failure modes and levels in one mission.
name: Survey flight
time_unit: h
components:
  engine_left: {rate: {takeoff: 2e-3, default: 2e-4}}
  engine_right: {rate: {takeoff: 2e-3, default: 2e-4}}
  nav_1: {rate: 8e-4}
  nav_2: {rate: 8e-4}
  nav_3: {rate: 8e-4}
  generator:
    levels: [0, 50, 100]
    transitions:
      - {from: 100, to: 50, rate: 1e-3}
      - {from: 50, to: 0, rate: 4e-3}
  battery: {probability: 0.01, rate: 1e-3}
  valve: {modes: {open: {rate: 5e-5}, shut: {rate: 1e-5}}}
  gear: {weibull: {scale: 800, shape: 2}}
  radio: {rate: 5e-3}
  uplink: {rate: 2e-3}
  downlink: {rate: 1e-3}
gates:
  no_power: generator < 50 | generator < 100 & battery
  no_thrust: engine_left & engine_right | valve.shut
  lost: atleast(2, nav_1, nav_2, nav_3)
phases:
  - {name: takeoff, duration: 0.1, stress: {gear: 10}, fails: engine_left | engine_right | valve | no_power}
  - {name: outbound, duration: 3, fails: no_thrust | no_power | lost}
  - name: survey
    duration: 4
    network:
      terminals: [aircraft, base]
      links:
        - [aircraft, base, radio]
        - [aircraft, satellite, uplink]
        - [satellite, base, downlink]
  - {name: return, duration: 3, fails: no_thrust | no_power | lost}
  - {name: landing, duration: 0.3, stress: {gear: 20}, fails: no_thrust | no_power | gear | valve.open}
