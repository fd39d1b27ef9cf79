# Two missions over components with three states (Zhang et al., 4.2).
name: Two multi-state missions
components:
  A1: {levels: [0, 1, 2], probabilities: [0.007359, 0.0101, 0.982541]}
  A2: {survival: [0.984127, 1]}
  A3: {survival: [0.980789, 1]}
  A4: {survival: [0.986243, 0.978568]}
  A5: {survival: [0.980741, 1]}
  A6: {levels: [0, 1, 2], probabilities: [0.0095, 0.0101, 0.9804]}
  A7: {levels: [0, 1, 2], probabilities: [0.01, 0.0131, 0.9769]}
  A8: {survival: [1, 0.987562]}
  A9: {survival: [1, 0.986524]}
missions:
  - name: P
    phases:
      - {name: P1, duration: 1, works: A1 >= 1 & A3 | A1 == 2 & A2}
      - {name: P2, duration: 1, works: A7 >= 1 & (A4 & A9 | A8)}
  - name: Q
    phases:
      - {name: Q1, duration: 1, works: A6 >= 1 & A4 | A6 == 2 & A5}
