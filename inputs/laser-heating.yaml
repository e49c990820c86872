# A laser pulse melts the top of a copper slab. The heat flows down into the sink, and the surface freezes again.
title: Laser heating of Cu(100)
seed: 1

box: {lattice: fcc, species: Cu, a: 3.63, cells: [5, 5, 14], periodic: xy}
groups:
  skin: {layers: -8}
velocities: {temperature: 600}  # half of this goes into potential energy
potential: {type: eam, preset: johnson}

heat_sink: {fixed_layers: 2, damped_layers: 4, rule: langevin, temperature: 300, tau: 0.5 ps}
timestep: 3 fs

stages:
  - {name: settle, duration: 5 ps}
  - name: pulse
    duration: 60 ps
    external:
      - {type: heat, group: skin, energy: 250 eV, duration: 1 ps}

output:
  log: {every: 100, columns: [external_work]}
  trajectory: {every: 500, columns: [energies]}
