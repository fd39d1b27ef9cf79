# Satellite telemetry, tracking and control: a network that changes with each pass (Lu et al. 2016, 5.1).
# The graphs were inferred from the text and the tables, and give the values of Table 1.
name: Satellite TT&C
idle: frozen
components:
  a: {rate: 0.2}
  b: {rate: 0.22}
  c: {rate: 0.24}
  d: {rate: 0.26}
  e: {rate: 0.28}
  f: {rate: 0.3}
  g: {rate: 0.32}
  h: {rate: 0.34}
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
