package rl

import (
	"fmt"
	"os"
	"strings"
	"testing"
)

func fixture(t testing.TB, name string) string {
	t.Helper()
	data, err := os.ReadFile("testdata/" + name)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func mustCompile(t testing.TB, source string) *Program {
	t.Helper()
	program, err := Compile("test.rl", source, nil)
	if err != nil {
		t.Fatal(err)
	}
	return program
}

// farm builds a snapshot from a word per thread. A word starts with the role
// (Member, Spare, Killed, Isolated) and adds f for faulty, a for absent, r for
// each restart, d for a node that is down and x for VFP_FAILURE.
func farm(words string) (threads []Thread) {
	for word := range strings.FieldsSeq(words) {
		threads = append(threads, Thread{
			Role:   Role(strings.IndexByte("MSKI", word[0])),
			Faulty: strings.Contains(word, "f"), Present: !strings.Contains(word, "a"), NodeDown: strings.Contains(word, "d"),
			Restarts: strings.Count(word, "r"), Phase: 3 + strings.Count(word, "x"),
		})
	}
	return threads
}

func expectActions(t *testing.T, program *Program, snapshot, want string) {
	t.Helper()
	var got []string
	for _, firing := range program.Run(farm(snapshot)) {
		for _, action := range firing.Actions {
			got = append(got, fmt.Sprint(action.Op, action.Thread))
		}
	}
	if strings.Join(got, ", ") != want {
		t.Errorf("on %s: got %q, want %q", snapshot, got, want)
	}
}

func TestPaperFirstRuleBringsInTheSpare(t *testing.T) {
	program := mustCompile(t, fixture(t, "paper_spare.rl"))
	expectActions(t, program, "Mf M M S", "kill 1, start 4, warn 2, warn 3")
	expectActions(t, program, "Mx M M S", "kill 1, start 4, warn 2, warn 3")
	expectActions(t, program, "M Mf Mx S", "")
}

func TestPaperSecondRuleDegradesGracefully(t *testing.T) {
	program := mustCompile(t, fixture(t, "paper_degrade.rl"))
	expectActions(t, program, "M M M", "")
	expectActions(t, program, "M Mf M", "kill 2, warn 1, warn 3")
	expectActions(t, program, "Mx Kf M Mf M Sf", "kill 1, kill 4, warn 3, warn 5")
	expectActions(t, program, "Mx Mx Mx", "kill 1, kill 2, kill 3") // it is the manager that refuses this
}

func TestPaperRulesSurvivePastingAndSaving(t *testing.T) {
	for _, name := range []string{"paper_spare.rl", "paper_degrade.rl"} {
		source := fixture(t, name)
		want := mustCompile(t, source).Disassemble()
		variants := []string{strings.ToLower(source), strings.ToUpper(source), "\ufeff" + source, strings.TrimSpace(source)}
		for _, change := range [][2]string{
			{"∼", "~"}, {"∼", " ˜"}, {"∼", "～"}, {"-", "−"}, {"-", "–"}, {"-", "- "}, {`"`, "”"}, {"_", " "}, {"==", "= ="},
			{" ", "\u00a0"}, {" ", "\t"}, {"FI", "ﬁ"}, {"THEN", "TH\u00adEN\u200b"}, {"\n", "\r\n"}, {"\n", "\r"}, {"\n", " # é\n"},
		} {
			variants = append(variants, strings.ReplaceAll(source, change[0], change[1]))
		}
		for _, variant := range variants {
			if got := mustCompile(t, variant).Disassemble(); got != want {
				t.Errorf("%q gives\n%s", variant, got)
			}
		}
	}
}
