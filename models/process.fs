# The unit and property library: `import process`.
import "process/methods.fs"
import "process/streams.fs"
import "process/mixing.fs"
import "process/heat.fs"
import "process/pressure.fs"
import "process/reactors.fs"
import "process/columns.fs"
