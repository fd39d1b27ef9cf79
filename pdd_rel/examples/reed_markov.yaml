# Two repairable components with two modes each: the worked Markov model of Reed, Dunnett and Andrews.
name: Reed's Markov model
components:
  D: {modes: {m1: {rate: 0.001, repair_rate: 0.01}, m2: {rate: 0.001, repair_rate: 0.01}}}
  F: {modes: {m1: {rate: 0.001, repair_rate: 0.01}, m2: {rate: 0.001, repair_rate: 0.01}}}
phases:
  - {name: p1, duration: 100}
  - {name: p2, duration: 100, fails: D.m1 | F.m1}
