format: 1
id: elm
name: Elm House (simulated)
timezone: America/Toronto
limits: {min_temperature: 50 degC}
points:
  supply: {unit: degC, accuracy: 0.1 K}
  return: {unit: degF, accuracy: 0.1 K}
  flow: {unit: L/min, accuracy: 2 %}
  air: {unit: degC, accuracy: 0.5 K}
pipe_types:
  pipe: {material: copper, size: 1/2 in, insulation: {thickness: 20 mm, conductivity: 0.036 W/m/K}}
loops:
  - id: main
    design: {supply: 60 degC, drop: 5 K, ambient: 20 degC}
    measured: {supply: supply, return: return, flow: flow, ambient: air}
    pipes:
      - {id: out, length: 60 m, type: pipe, size: 1 in}
      - {id: back, length: 60 m, type: pipe}
alerts:
  channels: [{id: mail, url: "json://127.0.0.1:9/mail"}]
