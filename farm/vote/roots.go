package vote

import (
	"math"
	"math/big"
	"slices"
)

// rootLimbs is the precision of the squares; their roots have half of it.
const rootLimbs = 20

// compareRootSums returns the sign of Σ√a - Σ√b over tidy decimals. Equal terms
// cancel exactly. The rest are summed to some 80 digits, and tie if they agree
// that far, as √2 + √8 and √18 do.
func compareRootSums(as, bs []decimal) int {
	as = slices.DeleteFunc(as, func(a decimal) bool {
		i := slices.IndexFunc(bs, func(b decimal) bool { return a.compare(b) == 0 })
		if i >= 0 {
			bs = slices.Delete(bs, i, i+1)
		}
		return i >= 0
	})
	top := int64(math.MinInt64 / 2)
	for _, d := range slices.Concat(as, bs) {
		if len(d) > 0 {
			top = max(top, d[len(d)-1].pos)
		}
	}
	sum := rootSum(as, top)
	sum.Sub(sum, rootSum(bs, top))
	// Cutting off a square and rounding its root each lose less than one unit.
	if sum.CmpAbs(big.NewInt(int64(2*(len(as)+len(bs))))) <= 0 {
		return 0
	}
	return sum.Sign()
}

// rootSum adds up the roots of the squares, in a unit that depends only on top.
func rootSum(squares []decimal, top int64) *big.Int {
	sum, base := new(big.Int), big.NewInt(limbBase)
	for _, d := range squares {
		square := new(big.Int)
		for pos := top; pos > top-rootLimbs; pos-- {
			square.Mul(square, base)
			if last := len(d) - 1; last >= 0 && d[last].pos == pos {
				square.Add(square, big.NewInt(d[last].val))
				d = d[:last]
			}
		}
		sum.Add(sum, square.Sqrt(square))
	}
	return sum
}
