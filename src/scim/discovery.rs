//! `/ServiceProviderConfig`, `/ResourceTypes` and `/Schemas` (RFC 7643 §5 to §7).

use serde_json::{Value, json};

use super::MAX_BODY_BYTES;
use super::call::Call;
use super::schema::{Attribute, ENTERPRISE, EXTENSION, Kind, Type};
use super::search::{self, MAX_RESULTS};

/// `collection` is in lower case.
pub fn document(call: &Call, collection: &str, id: Option<&str>) -> Option<Value> {
    let all = match collection {
        "serviceproviderconfig" if id.is_none() => return Some(configuration(call)),
        "resourcetypes" => Kind::ALL.map(|kind| resource_type(call, kind)).to_vec(),
        "schemas" => vec![
            schema(call, Kind::User.urn(), "User", Kind::User.attributes()),
            schema(call, Kind::Group.urn(), "Group", Kind::Group.attributes()),
            schema(call, ENTERPRISE, "EnterpriseUser", EXTENSION.parts()),
        ],
        _ => return None,
    };
    match id {
        Some(id) => all.into_iter().find(|item| item["id"] == id),
        None => Some(search::list_response(all.len(), 0, all)),
    }
}

fn configuration(call: &Call) -> Value {
    json!({
        "schemas": ["urn:ietf:params:scim:schemas:core:2.0:ServiceProviderConfig"],
        "patch": { "supported": true },
        "bulk": { "supported": false, "maxOperations": 0, "maxPayloadSize": MAX_BODY_BYTES },
        "filter": { "supported": true, "maxResults": MAX_RESULTS },
        "changePassword": { "supported": false },
        "sort": { "supported": false },
        "etag": { "supported": false },
        "authenticationSchemes": [{
            "type": "oauthbearertoken",
            "name": "Bearer token",
            "description": "An API key of the tenant, or an access token for the module iam",
            "primary": true,
        }],
        "meta": {
            "resourceType": "ServiceProviderConfig",
            "location": call.url("/ServiceProviderConfig"),
        },
    })
}

fn resource_type(call: &Call, kind: Kind) -> Value {
    let location = call.url(&format!("/ResourceTypes/{}", kind.name()));
    let mut document = json!({
        "schemas": ["urn:ietf:params:scim:schemas:core:2.0:ResourceType"],
        "id": kind.name(),
        "name": kind.name(),
        "endpoint": kind.endpoint(),
        "schema": kind.urn(),
        "meta": { "resourceType": "ResourceType", "location": location },
    });
    if kind == Kind::User {
        document["schemaExtensions"] = json!([{ "schema": ENTERPRISE, "required": false }]);
    }
    document
}

fn schema(call: &Call, urn: &str, name: &str, attributes: &[Attribute]) -> Value {
    json!({
        "schemas": ["urn:ietf:params:scim:schemas:core:2.0:Schema"],
        "id": urn,
        "name": name,
        "attributes": attributes.iter().map(definition).collect::<Value>(),
        "meta": { "resourceType": "Schema", "location": call.url(&format!("/Schemas/{urn}")) },
    })
}

fn definition(attribute: &Attribute) -> Value {
    let mut document = json!({
        "name": attribute.name,
        "multiValued": attribute.is_list,
        "required": attribute.is_required,
        "caseExact": attribute.is_case_exact,
        "mutability": if attribute.is_read_only { "readOnly" } else { "readWrite" },
        "returned": "default",
        "uniqueness": if attribute.is_unique { "server" } else { "none" },
    });
    let type_name = match attribute.holds {
        Type::Text => "string",
        Type::Flag => "boolean",
        Type::Time => "dateTime",
        Type::Reference(to) => {
            document["referenceTypes"] = json!([to]);
            "reference"
        }
        Type::Complex(parts) => {
            document["subAttributes"] = parts.iter().map(definition).collect();
            "complex"
        }
    };
    document["type"] = type_name.into();
    document
}
