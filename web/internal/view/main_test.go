package view_test

import (
	"testing"

	"github.com/eftos-go/eftos/internal/needs"
)

func TestMain(m *testing.M) {
	needs.FixedSeed()
	m.Run()
}
