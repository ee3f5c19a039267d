
// ### expectations ###
// Expected inflation and lasting income are averages of the past.
FRML _I rpcpe = 0.85*rpcpe(-1) + 0.15*dlog(pcp);
FRML _I fYde = 0.5*fYd + 0.5*fYde(-1)*exp(rfX);
