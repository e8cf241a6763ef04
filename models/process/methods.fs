# Every property method.
import "fluids.fs"
import "phases.fs"
import "ideal.fs"
import "cubic.fs"
