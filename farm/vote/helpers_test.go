package vote_test

import (
	"errors"
	"flag"
	"os"
	"strings"
	"testing"

	"github.com/eftos-go/eftos/farm/vote"
	"pgregory.net/rapid"
)

var algorithms = []string{"majority", "plurality", "consensus", "median", "weighted_average"}

// TestMain seeds the property tests. The command line can override both flags.
func TestMain(m *testing.M) {
	if err := errors.Join(flag.Set("rapid.seed", "1"), flag.Set("rapid.checks", "600")); err != nil {
		panic(err)
	}
	os.Exit(m.Run())
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func value(text string) vote.Value { return must(vote.Parse([]byte(text))) }

func values(texts []string) (all []vote.Value) {
	for _, text := range texts {
		all = append(all, value(text))
	}
	return all
}

func rule(algorithm, metric string, epsilon float64, ignore ...string) *vote.Rule[vote.Value] {
	return &vote.Rule[vote.Value]{
		Algorithm: must(vote.NamedAlgorithm[vote.Value](algorithm)),
		Metric:    must(vote.NamedMetric(metric, ignore)),
		Epsilon:   epsilon,
	}
}

// poll gives value i to voter i+1, and leaves out those that are invalid.
func poll[T any](r *vote.Rule[T], members int, all ...T) *vote.Poll[T] {
	p := &vote.Poll[T]{Rule: r, Members: members}
	for i, v := range all {
		if r.Valid(v) {
			p.Inputs = append(p.Inputs, vote.Input[T]{Voter: i + 1, Value: v})
		}
	}
	return p
}

// ballots reads JSON values between spaces; a dash is a missing one.
func ballots(text string) (all []vote.Value) {
	for _, field := range strings.Fields(text) {
		if field == "-" {
			all = append(all, vote.Value{})
		} else {
			all = append(all, value(field))
		}
	}
	return all
}

// outcome names a failure, or spells the result.
func outcome(result vote.Value, err error) string {
	switch {
	case errors.Is(err, vote.ErrTooFewInputs):
		return "too_few_inputs"
	case errors.Is(err, vote.ErrNoAgreement):
		return "no_agreement"
	case err != nil:
		return err.Error()
	}
	return result.String()
}

// palettes are full of ties, respellings and differences that rounding hides.
var palettes = map[string][][]string{
	"number": {
		{"1", "1.0", "1.1", "1.2", "1.3", "1.4", "0.9", "11e-1", "20.1", "20.2"},
		{"-0.3", "-0.2", "-0.1", "-0", "0", "0.1", "0.2", "0.3", "0.30000000000000004", "0.09999999999999999", "1e-30"},
		{"9007199254740992", "9007199254740993", "9007199254740993.1", "9007199254740992.9", "9007199254740994"},
		{"1e-7", "2e-7", "3e-7", "0.1000001", "0.1000002", "1234567890.1", "1234567890.2", "1234567890.3"},
	},
	"angle": {
		{"0", "360", "359.9", "0.1", "-0.1", "0.2", "720.1", "180", "180.1", "90", "270"},
		{"0.1", "120.1", "240.1", "60.1", "1e20", "280.1", "-1e-20", "359.99999999999999999999", "300.1"},
	},
	"vector": {
		{"[0,0]", "[0.0,0]", "[0.1,0]", "[0,0.1]", "[0.1,0.1]", "[0.06,0.08]", "[0.2,0.2]", "[0.3,0.3]", "[0.3,0.4]", "[0]"},
		{"[1.1,2.2]", "[1.2,2.2]", "[1.3,2.2]", "[1.2,2.3]", "[1.2,2.1]", "[1.2,2.30000000000000000001]"},
	},
	"json": {
		{`{"a":1,"b":1}`, `{"b":1.0,"a":1}`, `{"a":1.1,"b":1}`, `{"b":1.1,"a":1.2}`, `{"a":0.9,"b":1.2}`, `{"a":1}`, `{"a":1,"b":"1"}`},
		{`"a"`, `"\u0061"`, `"b"`, `null`, `1`, `1.1`, `1.2`, `[1]`, `true`},
		{"1e400", "10e399", "2e400", "3e400", "0", "1e-400", "0.1", "0.2"},
	},
}

// drawPalette picks a metric and a few values for it, so that repeats are common.
func drawPalette(t *rapid.T) (metric string, palette []string) {
	metric = rapid.SampledFrom([]string{"number", "angle", "vector", "json"}).Draw(t, "metric")
	all := rapid.SampledFrom(palettes[metric]).Draw(t, "palette")
	return metric, rapid.Permutation(all).Draw(t, "order")[:rapid.IntRange(2, len(all)).Draw(t, "size")]
}

var epsilons = rapid.SampledFrom([]float64{0, 0.1, 0.2, 0.3, 1, 120})
