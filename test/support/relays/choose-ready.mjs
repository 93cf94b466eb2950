// Sets the variable for the second run of `npm test`, in a way that every shell understands.
process.env.RELAY = 'ready';
