# After Parrinello and Rahman (1981): squeezed hard enough along [100], an fcc crystal gives way to another
# structure. Watch lx, ly and lz in the log.
title: A nickel crystal changes shape under stress
seed: 1

box: {lattice: fcc, species: Ni, a: 3.52, cells: 5}
velocities: {temperature: 350}
potential: {type: eam, preset: johnson}

ensemble: npt
thermostat: {type: langevin, temperature: 350, tau: 0.5 ps}
barostat: {type: parrinello-rahman, tau: 1 ps}
timestep: 3 fs
duration: 15 ps

stages:
  - {name: free, barostat: {pressure: 0}}
  - {name: elastic, barostat: {stress: [-2 GPa, 0, 0]}}
  - {name: yield, barostat: {stress: [-9 GPa, 0, 0]}}
  - {name: release, barostat: {pressure: 0}}

output:
  log: {every: 50, columns: [lx, ly, lz, alpha, beta, gamma, pxx]}
  trajectory: 250
