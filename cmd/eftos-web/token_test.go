package main

import (
	"os"
	"path/filepath"
	"runtime"
	"testing"
)

func TestTokenIsMadeOnceAndCanBeReplaced(t *testing.T) {
	t.Setenv("EFTOS_TOKEN", "")
	path := filepath.Join(t.TempDir(), "token")
	first := invoke(t, "", "token", path)
	if first.status != 0 || len(first.stdout) < 26 {
		t.Fatalf("got %+v", first)
	}
	if again := invoke(t, "", "token", path); again != first {
		t.Errorf("got %+v after %+v", again, first)
	}
	if other := invoke(t, "", "token", path+"2"); other == first {
		t.Error("two files have the same token")
	}
	if info, err := os.Stat(path); err != nil || runtime.GOOS != "windows" && info.Mode().Perm() != 0o600 {
		t.Errorf("got %v, %v", info, err)
	}

	t.Setenv("EFTOS_TOKEN", "my-own")
	got := invoke(t, "", "token", "--quiet", path)
	if stored, err := os.ReadFile(path); got != (outcome{}) || string(stored) != "my-own\n" {
		t.Errorf("got %+v, and %q, %v in the file", got, stored, err)
	}
}
