// Package vote decides one result from the inputs of redundant sources.
//
// A [Rule] pairs an [Algorithm] with a [Metric]; a [Poll] applies the rule to
// the inputs of one session. Both are generic over the value type and take a
// caller's own algorithm or metric. [Value] is the type for JSON.
//
// The built-in metrics judge numbers as they were typed, a float64 by its
// shortest decimal spelling: 1.0 and 1.1 agree at an epsilon of 0.1, and no tie
// is decided by rounding or by the order in which inputs arrived.
package vote
