# Train speed monitoring: networks whose nodes fail too (Lu et al. 2016, 5.2).
# The graphs were inferred from the text, and give the values of Table 3.
name: Train speed monitoring
idle: frozen
components:
  u: {rate: 0.1}
  v: {rate: 0.1}
  PA: {rate: 0.1}
  PB: {rate: 0.1}
  AB: {rate: 0.1}
  AQ: {rate: 0.1}
  BQ: {rate: 0.1}
  M: {rate: 0.1}
  A: {rate: 0.1}
  B: {rate: 0.1}
  s: {rate: 0.1}
  t: {rate: 0.1}
  PC: {rate: 0.1}
  PD: {rate: 0.1}
  CD: {rate: 0.1}
  CQ: {rate: 0.1}
  DQ: {rate: 0.1}
  N: {rate: 0.1}
  C: {rate: 0.1}
  D: {rate: 0.1}
  PE: {rate: 0.1}
  PF: {rate: 0.1}
  EF: {rate: 0.1}
  EQ: {rate: 0.1}
  FQ: {rate: 0.1}
  E: {rate: 0.1}
  F: {rate: 0.1}
phases:
  - name: alpha
    duration: 1
    network:
      terminals: [P, Q]
      links: [[P, M, u], [M, Q, v], [P, A, PA], [P, B, PB], [A, B, AB], [A, Q, AQ], [B, Q, BQ]]
      nodes: {M: M, A: A, B: B}
  - name: beta
    duration: 1
    network:
      terminals: [P, Q]
      links:
        - [P, M, u]
        - [M, Q, v]
        - [P, N, s]
        - [N, Q, t]
        - [P, C, PC]
        - [P, D, PD]
        - [C, D, CD]
        - [C, Q, CQ]
        - [D, Q, DQ]
      nodes: {M: M, N: N, C: C, D: D}
  - name: gamma
    duration: 1
    network:
      terminals: [P, Q]
      links: [[P, N, s], [N, Q, t], [P, E, PE], [P, F, PF], [E, F, EF], [E, Q, EQ], [F, Q, FQ]]
      nodes: {N: N, E: E, F: F}
