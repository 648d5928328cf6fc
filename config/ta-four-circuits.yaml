# Four circuits on one branch, with TA's rule of thumb for the heat loss.
# Figures: TA (IMI Hydronic), "Balancing a domestic hot water distribution".
# Published results, at 1 kg/L: 29, 33, 54 and 232 L/h, 348 L/h in all, and a quick head of 39 kPa.
# The example gives no pipe sizes. Add a `size` to each pipe to get velocities and Kv values.
format: 1
id: ta-four-circuits
name: Four circuits, after TA
timezone: Europe/Stockholm

pipe_types:
  insulated: {method: fixed, loss: 10 W/m}

loops:
  - id: distribution
    design:
      supply: 59 degC
      drop: 4 K
      drop_at: circuits # reached at each circuit's end, so the returns are left out
      ambient: 20 degC
      valves_in_series: 3
    pipes:
      - {id: main-a, type: insulated, length: 40 m, from: heater, to: tee-a}
      - {id: main-b, type: insulated, length: 25 m, from: tee-a, to: tee-b}
      - {id: main-c, type: insulated, length: 20 m, from: tee-b, to: tee-c}
      - {id: main-d, type: insulated, length: 35 m, from: tee-c, to: tee-d}

      - {id: branch-a, type: insulated, length: 10 m, from: tee-a, to: end-a}
      - {id: branch-b, type: insulated, length: 9 m, from: tee-b, to: end-b}
      - {id: branch-c, type: insulated, length: 11 m, from: tee-c, to: end-c}
      - {id: branch-d, type: insulated, length: 12 m, from: tee-d, to: end-d}
    circuits:
      - {id: a, pipe: branch-a}
      - {id: b, pipe: branch-b}
      - {id: c, pipe: branch-c}
      - {id: d, pipe: branch-d}
