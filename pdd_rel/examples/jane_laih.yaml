# A flow over the 21 arcs of Jane and Laih's network (Dong et al. 2016, Table 3).
# The arcs follow Rohan Shah's transcription. Two printed rows do not sum to 1, and are mended in a3 and a8.
name: 21-arc flow network
components:
  a1: {levels: [0, 3, 5], probabilities: [0.1163, 0.0616, 0.8221]}
  a2: {levels: [0, 3, 5], probabilities: [0.1624, 0.1224, 0.7152]}
  a3: {levels: [0, 3, 5], probabilities: [0.2014, 0.09, 0.7086]}
  a4: {levels: [0, 3, 5], probabilities: [0.0689, 0.1155, 0.8156]}
  a5: {levels: [0, 3, 5], probabilities: [0.1863, 0.1366, 0.6771]}
  a6: {levels: [0, 3, 5], probabilities: [0.2244, 0.0214, 0.7542]}
  a7: {levels: [0, 3, 5], probabilities: [0.126, 0.0495, 0.8245]}
  a8: {levels: [0, 3, 5], probabilities: [0.2221, 0.1334, 0.6445]}
  a9: {levels: [0, 3, 5], probabilities: [0.1265, 0.0762, 0.7973]}
  a10: {levels: [0, 3, 5], probabilities: [0.2993, 0.0343, 0.6664]}
  a11: {levels: [0, 3, 5], probabilities: [0.3016, 0.0813, 0.6171]}
  a12: {levels: [0, 3, 5], probabilities: [0.2385, 0.0785, 0.683]}
  a13: {levels: [0, 3, 5], probabilities: [0.3459, 0.0269, 0.6272]}
  a14: {levels: [0, 3, 5], probabilities: [0.3511, 0.0441, 0.6048]}
  a15: {levels: [0, 3, 5], probabilities: [0.0373, 0.083, 0.8797]}
  a16: {levels: [0, 3, 5], probabilities: [0.0326, 0.0182, 0.9492]}
  a17: {levels: [0, 3, 5], probabilities: [0.0231, 0.1268, 0.8501]}
  a18: {levels: [0, 3, 5], probabilities: [0.3935, 0.0625, 0.544]}
  a19: {levels: [0, 3, 5], probabilities: [0.065, 0.0457, 0.8893]}
  a20: {levels: [0, 3, 5], probabilities: [0.0052, 0.0411, 0.9537]}
  a21: {levels: [0, 3, 5], probabilities: [0.0222, 0.0192, 0.9586]}
phases:
  - name: deliver
    duration: 1
    flow:
      source: 10
      sink: 12
      demand: 5
      directed: true
      links:
        - [10, 1, a1]
        - [10, 4, a2]
        - [10, 6, a3]
        - [10, 8, a4]
        - [1, 2, a5]
        - [4, 1, a6]
        - [4, 2, a7]
        - [4, 5, a8]
        - [6, 4, a9]
        - [6, 5, a10]
        - [6, 7, a11]
        - [8, 6, a12]
        - [8, 7, a13]
        - [8, 9, a14]
        - [2, 3, a15]
        - [5, 11, a16]
        - [7, 5, a17]
        - [9, 5, a18]
        - [9, 11, a19]
        - [3, 11, a20]
        - [11, 12, a21]
