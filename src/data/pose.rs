//! A rotation and a translation, in the plane or in space.

use std::array::from_fn;

use super::checks::check_value;
use crate::error::Result;
use crate::fail;

/// How far a quaternion's length, or an entry of RᵀR, may be from its exact value. Printing with two
/// decimals stays within this, and columns in the wrong order seldom do.
const ROUNDING: f64 = 0.05;

/// A 3 × 3 matrix, row by row.
pub(crate) type Square = [[f64; 3]; 3];

/// The rigid motion x ↦ Rx + t. A planar one turns about the z axis, and has z = 0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pose {
    pub(crate) rotation: Square,
    pub(crate) translation: [f64; 3],
}

impl Pose {
    /// No motion.
    pub const IDENTITY: Self = Self {
        rotation: [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]],
        translation: [0.0; 3],
    };

    /// A planar rotation, counterclockwise.
    pub fn from_angle(radians: f64) -> Result<Self> {
        check_value(radians, || "the angle".into())?;
        Ok(Self::turned(radians))
    }

    pub(crate) fn turned(radians: f64) -> Self {
        let (sin, cos) = radians.sin_cos();
        Self::rotated([[cos, -sin, 0.0], [sin, cos, 0.0], [0.0, 0.0, 1.0]])
    }

    /// The caller vouches that this is a rotation.
    pub(crate) fn rotated(rotation: Square) -> Self {
        Self { rotation, ..Self::IDENTITY }
    }

    /// The rotation of Hamilton's quaternion (x, y, z, w). One that is a little off unit length is
    /// normalised.
    pub fn from_quaternion(quaternion: [f64; 4]) -> Result<Self> {
        quaternion.iter().try_for_each(|&part| check_value(part, || "the quaternion".into()))?;
        let length = length(quaternion);
        if (length - 1.0).abs() > ROUNDING {
            fail!(
                Input,
                "the quaternion has the length {length:.3}, not 1; check the order of the numbers, \
                 or normalise it"
            );
        }
        Ok(Self::along_quaternion(quaternion))
    }

    /// The same for any length but 0.
    pub(crate) fn along_quaternion(quaternion: [f64; 4]) -> Self {
        let length = length(quaternion);
        let [x, y, z, w] = quaternion.map(|part| part / length);
        Self::rotated([
            [1.0 - 2.0 * (y * y + z * z), 2.0 * (x * y - z * w), 2.0 * (x * z + y * w)],
            [2.0 * (x * y + z * w), 1.0 - 2.0 * (x * x + z * z), 2.0 * (y * z - x * w)],
            [2.0 * (x * z - y * w), 2.0 * (y * z + x * w), 1.0 - 2.0 * (x * x + y * y)],
        ])
    }

    /// The rotation of a 2 × 2 or 3 × 3 matrix, given row by row. One that is a little off orthogonal is
    /// corrected, and a reflection is refused.
    pub fn from_matrix(entries: &[f64]) -> Result<Self> {
        entries.iter().try_for_each(|&entry| check_value(entry, || "the rotation".into()))?;
        let r: Square = match *entries {
            [a, b, c, d] => [[a, b, 0.0], [c, d, 0.0], [0.0, 0.0, 1.0]],
            _ if entries.len() == 9 => from_fn(|i| from_fn(|j| entries[3 * i + j])),
            _ => fail!(Size, "a rotation matrix has 4 or 9 entries, not {}", entries.len()),
        };
        let gram = product(&transposed(&r), &r);
        let exact = Self::IDENTITY.rotation;
        let defects = gram.as_flattened().iter().zip(exact.as_flattened());
        let defect = defects.fold(0.0, |largest, (a, b)| (a - b).abs().max(largest));
        if defect > ROUNDING {
            fail!(
                Input,
                "the matrix is no rotation, as its columns are {defect:.3} from orthonormal; check \
                 the order of the numbers"
            );
        }
        if determinant(&r) < 0.0 {
            fail!(
                Input,
                "the matrix is a reflection, with the determinant -1; give both frames the same \
                 handedness, or negate it if it came from a singular value decomposition"
            );
        }
        // Newton and Schulz's R(3I − RᵀR)/2 squares the defect, and ends at the nearest rotation.
        Ok(Self::rotated((0..4).fold(r, |r, _| {
            let cubed = product(&r, &product(&transposed(&r), &r));
            from_fn(|i| from_fn(|j| 1.5 * r[i][j] - 0.5 * cubed[i][j]))
        })))
    }

    /// The same rotation, with the translation (x, y, z).
    pub fn at(self, translation: [f64; 3]) -> Result<Self> {
        translation.iter().try_for_each(|&part| check_value(part, || "the translation".into()))?;
        Ok(Self { translation, ..self })
    }

    /// R, row by row.
    pub fn rotation(&self) -> [[f64; 3]; 3] {
        self.rotation
    }

    /// t.
    pub fn translation(&self) -> [f64; 3] {
        self.translation
    }

    /// The angle of a planar rotation, from −π to π.
    pub fn radians(&self) -> f64 {
        self.rotation[1][0].atan2(self.rotation[0][0])
    }

    /// The unit quaternion (x, y, z, w) of the rotation, with w ≥ 0.
    pub fn quaternion(&self) -> [f64; 4] {
        let [[xx, xy, xz], [yx, yy, yz], [zx, zy, zz]] = self.rotation;
        // The rows of 4qqᵀ. The one with the largest diagonal entry loses the fewest digits.
        let rows = [
            [1.0 + xx - yy - zz, xy + yx, xz + zx, zy - yz],
            [xy + yx, 1.0 - xx + yy - zz, yz + zy, xz - zx],
            [xz + zx, yz + zy, 1.0 - xx - yy + zz, yx - xy],
            [zy - yz, xz - zx, yx - xy, 1.0 + xx + yy + zz],
        ];
        let best = (0..3).fold(3, |best, k| if rows[k][k] > rows[best][best] { k } else { best });
        let scale = length(rows[best]).copysign(rows[best][3]);
        rows[best].map(|part| part / scale + 0.0)
    }

    /// x, y and the angle in the plane, or x, y, z and the quaternion in space.
    pub(crate) fn coordinates(&self, dimension: usize) -> impl Iterator<Item = f64> + use<> {
        let (rotation, len) =
            if dimension == 2 { ([self.radians(); 4], 1) } else { (self.quaternion(), 4) };
        self.translation.into_iter().take(dimension).chain(rotation.into_iter().take(len))
    }

    /// The pose that `relative` is in the frame of this one: (RR̃, t + Rt̃).
    #[must_use]
    pub fn compose(&self, relative: &Self) -> Self {
        let moved = |i: usize| self.translation[i] + dot(self.rotation[i], relative.translation);
        Self { rotation: product(&self.rotation, &relative.rotation), translation: from_fn(moved) }
    }

    /// The motion that undoes this one.
    #[must_use]
    pub fn inverse(&self) -> Self {
        let rotation = transposed(&self.rotation);
        Self { rotation, translation: rotation.map(|row| -dot(row, self.translation)) }
    }

    pub(crate) fn is_planar(&self) -> bool {
        let [[.., xz], [.., yz], [.., zz]] = self.rotation;
        self.translation[2] == 0.0 && xz.hypot(yz) < 1e-12 && zz > 0.0
    }
}

fn length(quaternion: [f64; 4]) -> f64 {
    quaternion.iter().map(|part| part * part).sum::<f64>().sqrt()
}

fn dot(a: [f64; 3], b: [f64; 3]) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

pub(crate) fn transposed(a: &Square) -> Square {
    let [[xx, xy, xz], [yx, yy, yz], [zx, zy, zz]] = *a;
    [[xx, yx, zx], [xy, yy, zy], [xz, yz, zz]]
}

pub(crate) fn product(a: &Square, b: &Square) -> Square {
    let mut product = [[0.0; 3]; 3];
    for (row, a) in product.iter_mut().zip(a) {
        for (j, entry) in row.iter_mut().enumerate() {
            *entry = a[0] * b[0][j] + a[1] * b[1][j] + a[2] * b[2][j];
        }
    }
    product
}

pub(crate) fn determinant([a, b, c]: &Square) -> f64 {
    dot(*a, from_fn(|k| b[(k + 1) % 3] * c[(k + 2) % 3] - b[(k + 2) % 3] * c[(k + 1) % 3]))
}
