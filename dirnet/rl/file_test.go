package rl

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"reflect"
	"slices"
	"strings"
	"testing"
)

func marshal(t testing.TB, p *Program) []byte {
	t.Helper()
	data, err := p.MarshalBinary()
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func reload(t testing.TB, p *Program) *Program {
	t.Helper()
	loaded, err := Load(marshal(t, p))
	if err != nil {
		t.Fatal(err)
	}
	return loaded
}

// exercise checks what must hold of every program that was accepted.
func exercise(t *testing.T, p *Program) {
	t.Helper()
	loaded, threads := reload(t, p), farm("Mf Mxr Md S Kf Ia")
	if p.Disassemble() != loaded.Disassemble() || !reflect.DeepEqual(p.Run(threads), loaded.Run(threads)) {
		t.Error("saving changed the program")
	}
	for _, firing := range p.Run(threads) {
		for _, a := range firing.Actions {
			if a.Op > Replace || a.Thread > len(threads) || a.Thread < 1 && a.Op != Start {
				t.Errorf("impossible action %+v", a)
			}
		}
	}
}

// The stored file uses every instruction, test, entity, comparison and action.
// Never write it again: it stands for the files that users have.
func TestVersionOneStillOpens(t *testing.T) {
	program, err := Load([]byte(fixture(t, "version1.rcode")))
	if err != nil {
		t.Fatal(err)
	}
	if got, want := program.Disassemble(), mustCompile(t, fixture(t, "version1.rl")).Disassemble(); got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
	expectActions(t, program, "M Mf M S", "replace 2, warn 1, warn 3")
}

func TestAnyDamageIsRefused(t *testing.T) {
	data := []byte(fixture(t, "version1.rcode"))
	for i := range data {
		flipped := slices.Clone(data)
		flipped[i] ^= 1 << (i % 8)
		for _, bad := range [][]byte{flipped, data[:i], append(slices.Clone(data), byte(i))} {
			if _, err := Load(bad); err == nil {
				t.Fatalf("accepted damage at byte %d", i)
			}
		}
	}
	data[len(magic)+1] = 2
	if _, err := Load(data); err == nil || !strings.Contains(err.Error(), "version 2") {
		t.Errorf("got %v", err)
	}
}

func TestHandMadeFilesAreVerified(t *testing.T) {
	begin, end, not := rcode{Code: codeIf, Line: 1}, rcode{Code: codeFi, Line: 1}, rcode{Code: codeNot, Line: 1}
	test := rcode{Code: codeTest, Entity: entity{group, 1}, Line: 1}
	kill := []rcode{{Code: codeDo, Value: 1, Line: 1}, {Code: codeTarget, Entity: entity{group, 1}, Line: 1}}
	for words, codes := range map[string][]rcode{
		"not closed":           {begin, test},
		"out of order":         kill,
		"condition is missing": {begin, {Code: codeOr, Value: 1<<31 - 1, Line: 1}, test, end},
		"target of KILL":       {begin, test, {Code: codeDo, Value: 1<<31 - 1, Line: 1}, end},
		"unknown":              {begin, test, {Code: codeDo, Value: -2, Line: 1}, end},
		"64 levels":            slices.Concat([]rcode{begin}, slices.Repeat([]rcode{not}, 1000), []rcode{test, end}),
		"nested":               slices.Concat(slices.Repeat([]rcode{begin, test}, 65), slices.Repeat([]rcode{end}, 65)),
		"16384 actions":        slices.Concat([]rcode{begin, test}, slices.Repeat(kill, maxActions+1), []rcode{end}),
	} {
		if _, err := Load(marshal(t, &Program{codes: codes})); err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("got %v, want %q", err, words)
		}
	}
}

func FuzzLoad(f *testing.F) {
	f.Add([]byte(fixture(f, "version1.rcode")))
	f.Add(marshal(f, mustCompile(f, fixture(f, "paper_degrade.rl"))))
	f.Fuzz(func(t *testing.T, data []byte) {
		// Mend the frame too, or no change would get past the checksum.
		mended := slices.Clone(data)
		if count := (len(data) - headerSize - crc32.Size) / rcodeSize; count > 0 {
			mended = mended[:headerSize+count*rcodeSize]
			binary.BigEndian.PutUint32(mended[headerSize-4:], uint32(count))
			mended = binary.BigEndian.AppendUint32(mended, crc32.ChecksumIEEE(mended))
		}
		for _, file := range [][]byte{data, mended} {
			if program, err := Load(file); err == nil {
				if !bytes.Equal(marshal(t, program), file) {
					t.Error("loading changed the program")
				}
				exercise(t, program)
			}
		}
	})
}
