# A notched strip of silicon is pulled along y until a crack runs from the notch. Plot -pyy against ly for the
# stress-strain curve, and colour the atoms by their energies to see the tip.
title: A crack in notched silicon
seed: 1

box:
  lattice: diamond
  species: Si
  a: 5.431
  cells: [24, 14, 2]
  periodic: yz
  remove: {x: [null, 35], y: [36, 40]}

velocities: {temperature: 200}  # half of this goes into potential energy
potential: {type: stillinger-weber, preset: si}

stages:
  - name: pull
    ensemble: nvt
    thermostat: {type: langevin, temperature: 100, tau: 2 ps}
    external:
      - {type: deform, axis: y, rate: 0.01 /ps}
    timestep: 2 fs
    duration: 24 ps

output:
  log: {every: 50, columns: [pyy, ly, external_work]}
  trajectory: {every: 500, columns: [energies]}
