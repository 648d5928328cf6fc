# Four risers on one main, sized with ASPE's heat loss table.
# Figures: Corporation des maîtres mécaniciens en tuyauterie du Québec (CMMTQ),
# "Conception d'une boucle de recirculation d'eau chaude", parts 1 and 2.
# Published results: 1,335 W and 0.064 L/s (230 kg/h).
format: 1
id: cmmtq-four-risers
name: Four risers, after CMMTQ
timezone: America/Toronto
rules: quebec

pipe_types:
  main: {size: 2 in, method: aspe-table}
  foot: {size: 1 1/2 in, length: 6 m, method: aspe-table}
  middle: {size: 1 in, length: 6 m, method: aspe-table}
  top: {size: 3/4 in, length: 3 m, method: aspe-table}
  return: {size: 3/4 in, length: 10 m, method: aspe-table}

loops:
  - id: risers
    design:
      supply: 60 degC
      drop: 5 K # reached back at the heater, so the returns' losses count
      ambient: 21 degC
    pipes:
      - {id: main-1, type: main, from: heater, to: tee-1, length: 3 m}
      - {id: main-2, type: main, from: tee-1, to: tee-2, length: 10 m}
      - {id: main-3, type: main, from: tee-2, to: tee-3, length: 10 m}

      - {id: foot-1, type: foot, from: tee-1, to: low-1}
      - {id: middle-1, type: middle, from: low-1, to: high-1}
      - {id: top-1, type: top, from: high-1, to: join-1}

      - {id: foot-2, type: foot, from: tee-2, to: low-2}
      - {id: middle-2, type: middle, from: low-2, to: high-2}
      - {id: top-2, type: top, from: high-2, to: join-2}

      - {id: foot-3, type: foot, from: tee-3, to: low-3}
      - {id: middle-3, type: middle, from: low-3, to: high-3}
      - {id: top-3, type: top, from: high-3, to: join-3}

      - {id: foot-4, type: foot, from: tee-3, to: low-4, length: 16 m} # with the last 10 m of the main
      - {id: middle-4, type: middle, from: low-4, to: high-4}
      - {id: top-4, type: top, from: high-4, to: join-4}

      - {id: return-4, type: return, from: join-4, to: join-3}
      - {id: return-3, type: return, from: join-3, to: join-2}
      - {id: return-2, type: return, from: join-2, to: join-1}
      - {id: return-1, type: return, from: join-1, to: heater, length: 20 m}
    circuits:
      - {id: riser-1, pipe: top-1}
      - {id: riser-2, pipe: top-2}
      - {id: riser-3, pipe: top-3}
      - {id: riser-4, pipe: top-4}
