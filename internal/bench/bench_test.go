package main

import (
	"regexp"
	"strings"
	"testing"
	"time"
)

func TestTheLibrarysMeasuresRun(t *testing.T) {
	var out strings.Builder
	if err := run(&out, regexp.MustCompile("channels|raft|injector|delay"), 20*time.Millisecond); err != nil {
		t.Fatal(err)
	}
	if got := out.String(); strings.Count(got, ": at most") != 6 || strings.Count(got, "standard deviation") != 4 {
		t.Errorf("got:\n%s", got)
	}
}

func TestTheWorstCaseOfABenchmarkIsReported(t *testing.T) {
	const output = "goos: linux\nBenchmarkX/a-2 10 5 ns/op 1.5 ratio\nBenchmarkX/b-2 10 7 ns/op 2.5 ratio\nPASS\n"
	b := benchmark{wanted: []reported{{"ratio", figure{atMost: 2}}, {"ratio", figure{atLeast: 1}}}}
	got, err := b.read(output)
	if err != nil || got[0].verdict() != "MISSED: at most 2" || got[0].detail != "worst of 2 cases: b-2 7 ns/op" || got[1].value != 1.5 {
		t.Errorf("got %+v, %v", got, err)
	}
	if _, err := b.read("PASS\n"); err == nil {
		t.Error("a missing figure went unnoticed")
	}
}

func FuzzRead(f *testing.F) {
	f.Add("BenchmarkX-2 10 5 ns/op 1.5 ratio\n")
	f.Fuzz(func(t *testing.T, output string) {
		if got, err := (benchmark{wanted: []reported{{unit: "ratio"}}}).read(output); (err == nil) != (len(got) == 1) {
			t.Errorf("got %+v, %v", got, err)
		}
	})
}
