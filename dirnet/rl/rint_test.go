package rl

import (
	"reflect"
	"strings"
	"testing"
)

func TestWhatAConditionPicks(t *testing.T) {
	for _, c := range []struct{ condition, snapshot, want string }{
		{"-FAULTY THREAD1 OR -FAULTY THREAD2", "M Mf Mf", "kill 2, warn 1"},
		{"-FAULTY GROUP1 OR -FAULTY GROUP2", "Mf M Sf", "kill 1, kill 3, warn 2"},
		{"-FAULTY GROUP1 AND -RESTARTED GROUP1", "Mf Mr M", ""},
		{"-FAULTY GROUP1 AND -RESTARTS GROUP1 >= 2", "Mfr Mfrr", "kill 2, warn 1"},
		{"NOT -RESTARTED GROUP1 AND -FAULTY GROUP1", "Mf Mfr", "kill 1, warn 2"},
		{"-PRESENT SPARE AND -FAULTY GROUP1", "Mf M S", "kill 1, warn 2"},
		{"-FAULTY GROUP1 AND -PRESENT SPARE", "Mf M Sf Sa K", ""},
		{"-FAULTY GROUP1 AND -PRESENT GROUP2", "Mf M S", "kill 1, warn 2"},
		{"-FAULTY GROUP1 AND NOT -PRESENT GROUP2", "Mf M S Sa", ""},
		{"-FAULTY GROUP1 AND NOT -FAULTY THREAD1", "M Mf", "kill 2, warn 1"},
		{"-FAULTY THREAD1 AND -IDLE THREAD2", "Mf S", "kill 1"},
		{"-FAULTY GROUP1 OR NOT -PRESENT SPARE", "M M", "warn 1, warn 2"},
		{"-MEMBER GROUP1 AND NOT -PRESENT GROUP1", "M Ma Ka", "kill 2, warn 1"},
		{"-KILLED THREAD1 OR -ISOLATED THREAD2 AND -FAULTY THREAD3", "K I M", "kill 1, warn 2"},
		{"-FAULTY NODE1 OR -FAULTY NODE2", "Mf Md", "kill 2, warn 1"},
		{"-FAULTY THREAD9 OR -FAULTY GROUP3", "Mf", ""},
	} {
		t.Run(c.condition, func(t *testing.T) {
			expectActions(t, mustCompile(t, "IF ["+c.condition+"] THEN KILL THREAD@ WARN THREAD~ FI"), c.snapshot, c.want)
		})
	}
}

const ladder = `DEFAULT PURGE GROUP1 FI
IF [ -DOWN GROUP1 ] THEN REBOOT NODE@
ELIF [ -FAULTY GROUP1 ] THEN
	IF [ NOT (-RESTARTS THREAD@ > 1 OR -KILLED THREAD1) ] THEN RESTART THREAD@
	ELIF [ -PRESENT SPARE ] THEN KILL THREAD@ AND START SPARE
	ELSE ISOLATE THREAD@, THREAD1
	FI
FI`

func TestBranchesAndDefault(t *testing.T) {
	program := mustCompile(t, ladder)
	expectActions(t, program, "Mf Md", "reboot 2")
	expectActions(t, program, "M Mfrr S", "kill 2, start 0")
	expectActions(t, program, "Mfrr Mf", "isolate 1, isolate 2")
	for snapshot, want := range map[string]Firing{
		"M S":  {1, 1, "DEFAULT", true, nil, []Action{{Purge, 1, 1}}},
		"M Mf": {2, 3, "-FAULTY GROUP1, then NOT (-RESTARTS THREAD@ > 1 OR -KILLED THREAD1)", false, []int{2}, []Action{{Restart, 2, 4}}},
	} {
		if got := program.Run(farm(snapshot)); !reflect.DeepEqual(got, []Firing{want}) {
			t.Errorf("on %s: got %+v", snapshot, got)
		}
	}
}

func TestPresets(t *testing.T) {
	for name, want := range map[string]string{
		"none": "", "restart": "restart 1, restart 3", "spare": "replace 1, replace 3", "degrade": "kill 1, kill 3, warn 2",
	} {
		source, ok := Preset(name)
		program := mustCompile(t, source)
		if err := program.Check(1); !ok || err != nil {
			t.Fatalf("%s: %v, %v", name, ok, err)
		}
		expectActions(t, program, "Mf M Mf S S", want)
		expectActions(t, program, "Mx Mx Mx Sf Kf", "")
	}
	if _, ok := Preset("../presets/spare"); ok {
		t.Error("a path is not a preset")
	}
}

func TestSixtyFourThreads(t *testing.T) {
	program := mustCompile(t, "IF [ -FAULTY GROUP1 ] THEN KILL THREAD@ WARN THREAD64 FI")
	expectActions(t, program, strings.Repeat("M ", 63)+"Mf Mf", "kill 64, warn 64")
}
