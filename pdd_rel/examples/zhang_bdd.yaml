# Two missions that share a component (Zhang et al., 4.1).
# The paper's text and Table 1 give a reliability of 0.850658, not the 0.829358 that it prints.
name: Two missions
components:
  A1: {survival: [0.968507, 0.980199, 0.973215]}
  A2: {survival: [0.984127, 0.980172, 0.965432]}
  A3: {survival: [0.974321, 0.983543, 0.98124]}
  A4: {survival: [0.995432, 0.984201, 0.971205]}
missions:
  - name: P
    phases:
      - {name: P1, duration: 1, works: A1 & A2}
      - {name: wait, duration: 1}
      - {name: P3, duration: 1, works: A1 | A2}
  - name: Q
    phases:
      - {name: Q1, duration: 1, works: A3 & A4}
      - {name: Q2, duration: 1, works: A1 & A3 | A4}
      - {name: Q3, duration: 1, works: A3 & A4}
