"""A unit of your own among the library's, in Python: the same model as membrane.fs."""

import flowsheet as fs

plant = fs.Model()
plant.use("process")
plant.fluid("gas", "ideal", ["hydrogen", "methane"])

membrane = fs.Model("Membrane")
inlet = membrane.port("inlet", "Stream", direction="in")
permeate = membrane.port("permeate", "Stream", direction="out")
retentate = membrane.port("retentate", "Stream", direction="out")
P = membrane.param("P", "2 bar")
permeance = membrane.param("permeance", "[3e-8, 6e-10] mol/(m^2*s*Pa)", over="gas")
area = membrane.var("area", guess="500 m^2", bounds=(0, None))
membrane.add("usual area")
with membrane.loop("c", "gas") as c:
    membrane.equation(inlet.flow[c], permeate.flow[c] + retentate.flow[c])
    membrane.equation(permeate.flow[c], area * permeance[c] * (retentate.P * retentate.z[c] - P * permeate.z[c]))
membrane.equation(permeate.P, P)
membrane.equation(retentate.P, inlet.P)
membrane.equation(permeate.T, inlet.T)
membrane.equation(retentate.T, inlet.T)

feed = plant.unit("feed", "Feed", F="360 kmol/h", z={"hydrogen": 0.6, "methane": 0.4}, T="30 degC", P="15 bar")
compressor = plant.unit("compressor", "Compressor", P="40 bar", efficiency=0.8)
cooler = plant.unit("cooler", "Heater", T="40 degC")
separator = plant.unit("membrane", membrane)
plant.connect(feed.outlet, compressor.inlet)
plant.connect(compressor.outlet, cooler.inlet)
plant.connect(cooler.outlet, separator.inlet)
plant.equation(separator.permeate.flow["hydrogen"], 0.7 * feed.flow["hydrogen"], label="recovery")

result = plant.solve()
print(result)
