
// ### expectations ###
// Expected inflation and lasting income are averages of the model's own future.
FRML _I rpcpe = 0.85*rpcpe(+1) + 0.15*dlog(pcp(+1));
FRML _I fYde = 0.3*fYd + 0.7*fYde(+1)/exp(rfX);
