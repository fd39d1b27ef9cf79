# Site power: repairable and unrepaired parts together, with a maintenance stop.
name: Site power
time_unit: h
repair: immediate
components:
  grid: {rate: {storm: 2e-2, default: 1e-3}, repair_rate: {storm: 0.05, default: 0.25}}
  diesel_a: {rate: 4e-3, repair_rate: {service: 1, default: 0.05}}
  diesel_b: {rate: 4e-3, repair_rate: {service: 1, default: 0.05}}
  battery: {weibull: {scale: 1500, shape: 1.8}}
  switchgear: {rate: 1e-4}
idle: repairs
gates:
  no_backup: switchgear | diesel_a & diesel_b
phases:
  - {name: summer, duration: 400, fails: grid & no_backup & battery}
  - {name: service, duration: 8}
  - {name: storm, duration: 48, fails: grid & no_backup}
