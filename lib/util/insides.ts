// Lets a module, and no other code, reach the private fields of its public class. The class lists
// accessors in a static `insides`, which the module takes and clears right after the class is defined.

export function takeInsides<Insides>(owner: { insides: Insides }): Insides {
  const { insides } = owner;
  // Deleting it would turn the class into a slow dictionary.
  Object.defineProperty(owner, 'insides', { value: undefined, enumerable: false });
  return insides;
}
