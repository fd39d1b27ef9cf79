# The TT&C mission with links that are repaired by the next phase (Lu et al. 2016, Table 2).
name: Satellite TT&C with repair
idle: frozen
repair: next_phase
components:
  a: {rate: 0.2, repair_rate: 0.4}
  b: {rate: 0.22, repair_rate: 0.42}
  c: {rate: 0.24, repair_rate: 0.44}
  d: {rate: 0.26, repair_rate: 0.46}
  e: {rate: 0.28, repair_rate: 0.48}
  f: {rate: 0.3, repair_rate: 0.5}
  g: {rate: 0.32, repair_rate: 0.52}
  h: {rate: 0.34, repair_rate: 0.54}
phases:
  - name: pass1
    duration: 1
    network:
      terminals: [S, T]
      links: [[S, R1, a], [R1, R2, b], [S, R3, c], [R3, T, d], [R1, R3, e], [R2, T, f]]
  - name: pass2
    duration: 1
    network:
      terminals: [S, T]
      links: [[S, T, h], [S, R3, c], [R3, T, d]]
  - name: pass3
    duration: 1
    network:
      terminals: [S, T]
      links: [[S, T, h], [S, R1, a], [R1, T, g]]
