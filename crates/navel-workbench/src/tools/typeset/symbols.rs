//! What LaTeX calls the characters that rules are written with.

/// Each character, and then its command for math mode.
const SYMBOLS: &str = r"
    α\alpha β\beta γ\gamma δ\delta ε\varepsilon ϵ\epsilon ζ\zeta η\eta θ\theta ι\iota κ\kappa λ\lambda
    μ\mu ν\nu ξ\xi π\pi ρ\rho σ\sigma ς\varsigma τ\tau υ\upsilon φ\varphi ϕ\phi χ\chi ψ\psi ω\omega
    Γ\Gamma Δ\Delta Θ\Theta Λ\Lambda Ξ\Xi Π\Pi Σ\Sigma Υ\Upsilon Φ\Phi Ψ\Psi Ω\Omega ℓ\ell
    ⊢\vdash ⊣\dashv ⊨\models ⊩\Vdash ∈\in ∉\notin ∋\ni ∅\emptyset ∀\forall ∃\exists ¬\neg ∧\wedge ∨\vee
    →\rightarrow ←\leftarrow ↔\leftrightarrow ⟶\longrightarrow ⟵\longleftarrow ⇒\Rightarrow ⇐\Leftarrow
    ⇔\Leftrightarrow ⟹\Longrightarrow ⇓\Downarrow ⇑\Uparrow ↓\downarrow ↑\uparrow ↦\mapsto ⇝\leadsto
    ↝\leadsto ↪\hookrightarrow ↠\twoheadrightarrow ⊸\multimap ▷\triangleright ◁\triangleleft
    ≠\neq ≤\leq ≥\geq ≡\equiv ≈\approx ≃\simeq ≅\cong ∼\sim ≺\prec ≻\succ ⊑\sqsubseteq ⊒\sqsupseteq
    ⊂\subset ⊆\subseteq ⊃\supset ⊇\supseteq ∪\cup ∩\cap ⊔\sqcup ⊓\sqcap ⊎\uplus ∖\setminus
    ×\times ·\cdot ∘\circ •\bullet ⋆\star ⊕\oplus ⊗\otimes ⊤\top ⊥\bot ∞\infty □\Box ◇\Diamond
    ∥\parallel ‖\| ⟨\langle ⟩\rangle ⟦[\![ ⟧]\!] ⌊\lfloor ⌋\rfloor ⌈\lceil ⌉\rceil …\ldots ′'
    ℕ\mathbb{N} ℤ\mathbb{Z} ℝ\mathbb{R}";

pub fn command(character: char) -> Option<&'static str> {
    SYMBOLS.split_whitespace().find_map(|entry| entry.strip_prefix(character))
}
