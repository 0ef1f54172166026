// How a module reaches the private fields of its public class, and nobody else does. The class
// lists accessors in a static `insides`, and its module takes them out right after it.

export function takeInsides<Insides>(owner: { insides: Insides }): Insides {
  const { insides } = owner;
  // Deleting it would turn the class into a slow dictionary.
  Object.defineProperty(owner, 'insides', { value: undefined, enumerable: false });
  return insides;
}
