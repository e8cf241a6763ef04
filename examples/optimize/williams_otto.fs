# The Williams-Otto plant, designed for the best return on its investment:
#   flowsheet optimize examples/optimize/williams_otto.fs
import "../williams_otto.fs"

# The plant makes a set amount of product, with as much B as that takes.
fix recovery.product = 4.763
free reactor.FB

vary reactor.FA in 1..30
vary reactor.V in 0.03..0.1
vary reactor.T in 5.8..6.8
vary purge.fraction in 0.01..0.5

# A cautious design to start from.
fix reactor.FA = 15, reactor.V = 0.05, reactor.T = 6.4

# In thousands of dollars a year. The purge is sold as fuel, and the tar costs money to be rid of.
let sales = 2207 * recovery.product + 50 * purge.waste
let feeds = 168 * reactor.FA + 252 * reactor.FB
let utilities = 2.22 * reactor.outlet.total
let disposal = 84 * reactor.outlet.m[6]
let investment = 30000 * reactor.V
let profit = sales - feeds - utilities - disposal - 0.1 * investment

let percent_return = 100 * profit / investment
maximize percent_return
