package tally

import (
	"bufio"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"testing"
	"time"
)

// BenchmarkMillionRows votes on wide files of 100,000 and 1,000,000 rows of
// five sensors. It reports the ratio of their times, which should be at most
// 11, and all the memory that the process ever took from the system.
func BenchmarkMillionRows(b *testing.B) {
	short, long := wideFile(b, 100_000), wideFile(b, 1_000_000)
	var shortTime, longTime time.Duration
	for b.Loop() {
		// Short runs on both sides even out a machine whose load drifts.
		shortTime += timed(b, short) / 2
		longTime += timed(b, long)
		shortTime += timed(b, short) / 2
	}
	var memory runtime.MemStats
	runtime.ReadMemStats(&memory)
	b.ReportMetric(longTime.Seconds()/shortTime.Seconds(), "ratio")
	b.ReportMetric(float64(memory.Sys)/(1<<20), "peak-MiB")
	b.ReportMetric(1e6*float64(b.N)/longTime.Seconds(), "rows/s")
}

func timed(b *testing.B, path string) time.Duration {
	start := time.Now()
	file, err := os.Open(path)
	if err != nil {
		b.Fatal(err)
	}
	defer func() { _ = file.Close() }()
	if _, err := Run(b.Context(), opened(b, file), settings("jsonl"), io.Discard, nil); err != nil {
		b.Fatal(err)
	}
	return time.Since(start)
}

func wideFile(b *testing.B, rows int) string {
	path := filepath.Join(b.TempDir(), "wide.csv")
	file, err := os.Create(path)
	if err != nil {
		b.Fatal(err)
	}
	out, random := bufio.NewWriter(file), rand.New(rand.NewPCG(1, 2))
	fmt.Fprintln(out, "time,s1,s2,s3,s4,s5")
	for i := range rows {
		fmt.Fprint(out, time.Unix(1.7e9+int64(i), 0).UTC().Format(time.DateTime))
		for range 5 {
			fmt.Fprintf(out, ",%.2f", 20+5*math.Sin(float64(i)/500)+random.NormFloat64()/5)
		}
		fmt.Fprintln(out)
	}
	if err := out.Flush(); err != nil {
		b.Fatal(err)
	}
	if err := file.Close(); err != nil {
		b.Fatal(err)
	}
	return path
}
