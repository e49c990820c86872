# Hard spheres, from one collision to the next. The pressure over the density should be Z = 3.27.
title: Hard spheres
units: lj
seed: 1

box: {lattice: fcc, species: Ar, cells: 6, density: 0.5}
velocities: {temperature: 1}

potential:
  type: hard-sphere
  parameters:
    Ar: {sigma: 1}

timestep: 0.1  # only the interval at which the motion is sampled

stages:
  - {name: melt, duration: 20}
  - {name: measure, duration: 500}

output:
  log: {every: 20, columns: [collisions]}
  trajectory: 500
