# A platinum cluster from 38 atoms at random: damped dynamics, then annealing, which finds a deeper minimum.
title: A Pt cluster from random positions
seed: 1

box:
  random: {Pt: 38}
  size: 10
  min_distance: 2.0
  periodic: none

potential:
  type: lennard-jones
  cutoff: 20
  parameters:
    Pt: {epsilon: 0.694, sigma: 2.471}

stages:
  - {name: damp, task: minimize, method: damped}
  - name: anneal
    ensemble: nvt
    thermostat: {type: langevin, temperature: [2200, 600], tau: 5 ps}
    timestep: 4 fs
    duration: 2 ns
    output: {log: 1000, trajectory: 5000}
  - {name: quench, task: minimize}

output: {log: 10, trajectory: 50}
