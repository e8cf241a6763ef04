# Every property method.
import "fluids.fs"
import "phases.fs"
import "ideal.fs"
import "activity.fs"
import "cubic.fs"
