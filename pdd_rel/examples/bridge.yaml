# A flow over six arcs with several capacities (Dong et al. 2016, Table 1).
name: Bridge flow network
components:
  a1: {levels: [0, 1, 2, 3], probabilities: [0.05, 0.1, 0.25, 0.6]}
  a2: {levels: [0, 1], probabilities: [0.1, 0.9]}
  a3: {levels: [0, 1], probabilities: [0.1, 0.9]}
  a4: {levels: [0, 1], probabilities: [0.1, 0.9]}
  a5: {levels: [0, 1, 2], probabilities: [0.1, 0.3, 0.6]}
  a6: {levels: [0, 1, 2], probabilities: [0.05, 0.25, 0.7]}
phases:
  - name: deliver
    duration: 1
    flow:
      source: 1
      sink: 4
      demand: 3
      directed: true
      links: [[1, 2, a1], [1, 3, a2], [2, 3, a3], [3, 2, a4], [2, 4, a5], [3, 4, a6]]
