# Ti and N atoms land in turn on TiN(001), and the heat sink carries off their energy.
title: TiN film growth
seed: 1

box: {lattice: rocksalt, species: [Ti, N], a: 4.26, cells: [4, 4, 3], periodic: xy}
velocities: {temperature: 1400}  # half of this goes into potential energy
potential: {type: meam, preset: kim-lee-tin}

heat_sink: {fixed_layers: 1, damped_layers: 3, rule: berendsen, temperature: 800, tau: 0.2 ps}
timestep: 1 fs

stages:
  - {name: settle, duration: 1 ps}
  - name: grow
    duration: 16 ps
    external:
      - {type: deposit, species: [Ti, N], energy: 2 eV, angle: 10, rate: 3 /ps, count: 44}

output:
  log: {every: 100, columns: [external_work]}
  trajectory: 200
