"""What a model's property methods predict, so that an engineer can check them before trusting a result.

survey          the whole study: each fluid's pairs, and each feed's envelope
phase_models    a fluid's vapour and liquid, as functions with the params that the model gives them
feeds           the feeds' compositions and states, without solving the plant where that is possible
binaries        T-xy diagrams, with azeotropes, miscibility gaps and three-phase lines
envelopes       the phase boundaries of one composition, in temperature and pressure
newton          Newton's method on the small systems that those two have
"""
