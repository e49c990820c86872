# One liquid under each integrator in turn. Plot the total energy: it wanders alike in the Verlet family and with
# r-RESPA at four times the step, half as much with Gear at this short step, and runs away with Euler.
title: Integrators compared
units: lj
seed: 1

box: {lattice: fcc, species: Ar, cells: 5, density: 0.8}
velocities: {temperature: 2}

potential:
  type: lennard-jones
  cutoff: 3
  truncation: switch
  parameters:
    Ar: {epsilon: 1, sigma: 1}

timestep: 0.002
duration: 6

stages:
  - {name: melt, ensemble: nvt, thermostat: {type: bussi, temperature: 1}}
  - {name: velocity-verlet}
  - {name: verlet, integrator: verlet}
  - {name: leapfrog, integrator: leapfrog}
  - {name: beeman, integrator: beeman}
  - {name: velocity-corrected-verlet, integrator: velocity-corrected-verlet}
  - {name: gear, integrator: gear}
  - {name: respa, integrator: {type: respa, substeps: 4, split: [1.5, 2]}, timestep: 0.008}
  - {name: euler, integrator: euler, duration: 0.5}

output: {log: 10, trajectory: false}
